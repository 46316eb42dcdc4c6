"""Kinds of response: each turns a design into a likelihood, and its draws into a regression's."""
