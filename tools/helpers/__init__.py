"""What several tools need, or both the tools and the tests."""
