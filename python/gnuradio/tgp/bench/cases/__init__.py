"""One module a case: `measure(scale)` yields results; `scale` multiplies the work done."""
