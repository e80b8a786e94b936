"""The methods of `Service`. Each module holds one class of them, and `Engine` inherits all."""
