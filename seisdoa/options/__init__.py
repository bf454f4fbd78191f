"""Every option, declared once for the command line, recipes and Python."""

from seisdoa.estimators.registry import METHODS
from seisdoa.options.declaring import flag, parse
from seisdoa.options.shared import NAMES, Options, override, parse_options

__all__ = ["METHODS", "NAMES", "Options", "flag", "override", "parse", "parse_options"]
