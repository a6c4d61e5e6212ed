"""Tables as people save them: of edges, and of vertices with their colours or weights."""
