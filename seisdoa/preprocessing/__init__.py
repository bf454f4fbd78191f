"""From raw channels to snapshots: select, check, align, filter and transform."""
