"""Speed, memory and accuracy, measured side by side. Run each with ``python -m``."""
