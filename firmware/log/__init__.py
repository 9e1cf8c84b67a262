"""The flight log, in ULog."""
