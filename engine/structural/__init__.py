"""The papers' models: a firm, its covenant, and four methods that price its whole debt."""
