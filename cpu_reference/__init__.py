"""The specification of gpucoarsen, in plain Python that reads beside the paper.

Every backend must give these functions' results to the bit. They are slow on purpose.

    graph           the graph type
    randomness      the hash behind every random choice
    contrast        BFS sampling and contrast                    section 5, equation (7)
    forest          the minimum spanning forest                  section 5
    lca             lowest common ancestors in constant time     section 6
    conductance     Leaf, NonLeaf and Cond                       section 6, equation (8)
    ratings         ex_cond, ex_alg and expansion*2              equations (6), (2), (1)
    matching        the greedy matching, and two-hop clustering
    contraction     the next coarser graph
    metrics         volumes, halos and the cut                   section 1
    postprocessing  greedy MCV postprocessing                    section 4
    nets            the objective on coarse levels               beyond the paper
    partial_sums    the fewest rows and sums, and their nets     beyond the paper
    prices          what volume, halo and overload cost          beyond the paper
    hypergraph      cut nets and connectivity, and their nets    beyond the paper
    messages        what messages cost                           beyond the paper
    sampling        mini-batches, and their nets                 beyond the paper
    vectors         linear algebra with a fixed order of sums    beyond the paper
    smoothing       towards the Laplacian's lowest eigenvectors  beyond the paper
    merging         clusters from the distances of points        beyond the paper
    refinement      moves in sub-rounds                          beyond the paper
"""
