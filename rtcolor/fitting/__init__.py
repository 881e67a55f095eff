"""Making calibrations, and the methods of the papers behind them."""
