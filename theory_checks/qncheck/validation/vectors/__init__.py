"""Test vectors for programs in any language, and the judging of their answers."""
