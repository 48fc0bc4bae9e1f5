"""The file formats of hypergraphs and meshes."""
