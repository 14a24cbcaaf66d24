"""Bonds with calls and puts, by backward induction on the short rate and the firm's value."""
