"""`ocp advise`: catch options for the coming year, and the risks of constant catches."""
