"""Readers and writers of users' files. All distrust of input lives here."""
