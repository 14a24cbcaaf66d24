"""What routes/books.py has yet to take from its own file of examples."""

from app.http.contract import examples_of

EXAMPLES = {"/v1/portfolio": examples_of("price_portfolio")}
