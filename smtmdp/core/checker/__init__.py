"""The independent checker. It solves nothing and uses no float; docs/certificates.md proves its rules sound."""
