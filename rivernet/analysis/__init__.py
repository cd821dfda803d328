"""Questions put to a model or a river, answered as tables."""
