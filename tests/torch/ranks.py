"""What each of three processes does for test_distributed.py. It saves what it finds."""

import sys
from pathlib import Path
from unittest import mock

import torch
from torch import distributed
from torch_geometric.nn import GATConv

from examples.distributed_gcn import train
from gpucoarsen import InputError
from gpucoarsen.torch import DistributedGraph

REDUCTIONS = "sum", "mean", "max", "gcn"


def attention():
    torch.manual_seed(0)
    return GATConv(5, 5).double()


def differentiated(function, data, name="x"):
    rows = data[name].clone().requires_grad_()
    found = function(rows)
    (found * data["weights"]).sum().backward()
    return found.detach(), rows.grad


def refusal(function):
    try:
        function()
    except InputError as error:
        return str(error)


def results_of(graph):
    found = {"vertices": graph.vertices, "losses": list(train(graph, 12))}
    for reduce in REDUCTIONS:
        real = distributed.all_to_all_single
        with mock.patch.object(distributed, "all_to_all_single", wraps=real) as swap:
            found[reduce] = differentiated(lambda x, r=reduce: graph.aggregate(x, r), graph.data)
        found[f"{reduce} sends"] = [call.args[3] for call in swap.call_args_list]
    found["ties"] = differentiated(lambda x: graph.aggregate(x, "max"), graph.data, "tied")
    found["halves"] = graph.aggregate(graph.data["x"].bfloat16().view(-1, 1, 5), "mean")
    found["column"] = graph.aggregate(graph.data["x"][:, 0])
    found["refusal"] = refusal(lambda: graph.with_halo(graph.data["x"]))
    if not found["refusal"]:
        layer, n = attention(), len(graph.vertices)
        found["gat"] = differentiated(
            lambda x: layer(graph.with_halo(x), graph.edge_index)[:n], graph.data
        )
    return found


def main(folder):
    distributed.init_process_group("gloo")
    rank, pair = distributed.get_rank(), distributed.new_group([1, 2])
    found = {
        case.name: results_of(DistributedGraph.load(case))
        for case in sorted(folder.glob("cases/*"))
    }
    for name, path in {"two": "two", "mixed": "mixed", "apart": f"apart-{rank}"}.items():
        found[name] = refusal(lambda path=path: DistributedGraph.load(folder / path))
    found["missing"] = refusal(lambda: DistributedGraph.load(folder / ("apart-0", "no")[rank == 1]))
    if rank:
        graph = DistributedGraph.load(folder / "two", pair)
        found["in a group"] = graph.vertices, graph.aggregate(graph.data["x"])
    torch.save(found, folder / f"{rank}.pt")
    distributed.destroy_process_group()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
