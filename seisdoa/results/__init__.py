"""What runs return: plain values, their wording and their files."""
