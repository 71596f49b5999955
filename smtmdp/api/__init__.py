"""The functions and results that `smtmdp` exports."""
