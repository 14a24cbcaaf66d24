"""A priced book, written for people and their spreadsheets."""
