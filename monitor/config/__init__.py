"""The plant file: read, validated and resolved."""
