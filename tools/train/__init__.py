"""Tools that train the weights which rtcolor ships."""
