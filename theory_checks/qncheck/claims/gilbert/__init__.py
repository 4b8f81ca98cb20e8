"""The claims of Gilbert (1988), A step-size selection procedure."""
