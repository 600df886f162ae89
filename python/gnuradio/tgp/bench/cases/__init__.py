"""One module per case: `measure(scale)` yields results; `scale` multiplies the work done."""
