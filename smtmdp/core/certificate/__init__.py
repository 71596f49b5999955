"""Certificates as data: claims, proofs, and their JSON form. docs/certificate-format.md is the reference."""

FORMAT, VERSION = "smtmdp-certificate", 3
