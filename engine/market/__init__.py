"""What is known today: discount curves, and a credit curve whose firm is optional."""
