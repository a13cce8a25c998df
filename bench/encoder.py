"""Embeds text with a BERT or MPNet model from the Hugging Face hub, on the processor.

The network is assembled for ONNX Runtime from the model's published weights, which spares the
benchmarks PyTorch's gigabytes. embeddings.py runs this module in a process of its own, since the
runtime brings its own NumPy.

Usage: python3 -m bench.encoder MODEL THREADS FILE.txt...     writes FILE.npy, a row for each line
"""

import json
import sys
from itertools import count, groupby
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime
from huggingface_hub import hf_hub_download
from onnx import TensorProto, helper, numpy_helper
from safetensors.numpy import load_file
from tokenizers import Tokenizer

from .common import progress

BATCH_TOKENS = 512

# A layer's query, key, value and output weights, and the normalization that follows them.
ATTENTION = {"bert": ("self.query", "self.key", "self.value", "output.dense", "output.LayerNorm"),
             "mpnet": ("attn.q", "attn.k", "attn.v", "attn.o", "LayerNorm")}


class Encoder:
    def __init__(self, model: str, threads: int) -> None:
        self.config = json.loads(Path(hf_hub_download(model, "config.json")).read_bytes())
        self.weights = load_file(hf_hub_download(model, "model.safetensors"))
        self.tokenizer = Tokenizer.from_file(hf_hub_download(model, "tokenizer.json"))
        self.tokenizer.no_padding()
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = threads
        self.session = onnxruntime.InferenceSession(self.network(), options)

    def network(self) -> bytes:
        """From the embedded tokens of texts of one length, and a bias of attention, to the last
        layer's output."""
        nodes, constants, names = [], [], map(str, count())

        def apply(operator: str, *inputs: Any, **attributes: Any) -> str:
            arguments = []
            for value in inputs:
                if isinstance(value, np.ndarray):
                    constants.append(numpy_helper.from_array(value, next(names)))
                    value = constants[-1].name
                arguments.append(value)
            nodes.append(helper.make_node(operator, arguments, [next(names)], **attributes))
            return str(nodes[-1].output[0])

        def linear(x: str, name: str) -> str:
            return apply("Add", apply("MatMul", x, self.weights[f"{name}.weight"].T),
                         self.weights[f"{name}.bias"])

        def normalize(x: str, name: str) -> str:
            return apply("LayerNormalization", x, self.weights[f"{name}.weight"],
                         self.weights[f"{name}.bias"], epsilon=self.config["layer_norm_eps"])

        x = normalize("tokens", "embeddings.LayerNorm")
        for number in range(self.config["num_hidden_layers"]):
            layer = f"encoder.layer.{number}"
            *projections, output, norm = (f"{layer}.attention.{name}"
                                          for name in ATTENTION[self.config["model_type"]])
            attended = apply("MultiHeadAttention", *(linear(x, name) for name in projections),
                             "", "", "bias", domain="com.microsoft",
                             num_heads=self.config["num_attention_heads"])
            x = normalize(apply("Add", linear(attended, output), x), norm)
            hidden = apply("Gelu", linear(x, f"{layer}.intermediate.dense"), domain="com.microsoft")
            x = normalize(apply("Add", linear(hidden, f"{layer}.output.dense"), x),
                          f"{layer}.output.LayerNorm")

        def tensor(name: str, *shape: Any) -> Any:
            return helper.make_tensor_value_info(name, TensorProto.FLOAT, shape)

        states = ("texts", "length", self.config["hidden_size"])
        graph = helper.make_graph(
            nodes, "encoder",
            [tensor("tokens", *states), tensor("bias", 1, "heads", "length", "length")],
            [tensor(x, *states)], constants)
        operators = [helper.make_opsetid("", 17), helper.make_opsetid("com.microsoft", 1)]
        model = helper.make_model(graph, opset_imports=operators, ir_version=8)
        return bytes(model.SerializeToString())

    def inputs(self, ids: np.ndarray) -> dict[str, np.ndarray]:
        length = ids.shape[1]
        tokens = self.weights["embeddings.word_embeddings.weight"][ids]
        positions = self.weights["embeddings.position_embeddings.weight"]
        if self.config["model_type"] == "bert":
            segments = self.weights["embeddings.token_type_embeddings.weight"]
            tokens += positions[:length] + segments[0]
            bias = np.zeros((length, length, self.config["num_attention_heads"]), np.float32)
        else:
            # MPNet counts positions from 2. It has a bias for each of 16 ranges of offsets in
            # either direction: exact below 8, then logarithmic up to 128.
            tokens += positions[2:2 + length]
            offset = np.arange(length) - np.arange(length)[:, None]
            size = np.abs(offset)
            far = np.minimum(8 + (2 * np.log2(np.maximum(size, 8) / 8)).astype(int), 15)
            bias = self.weights["encoder.relative_attention_bias.weight"][
                16 * (offset > 0) + np.where(size < 8, size, far)]
        return {"tokens": tokens, "bias": np.ascontiguousarray(bias.transpose(2, 0, 1)[None])}

    def embed(self, texts: list[str]) -> np.ndarray:
        """The mean over each text's tokens, at unit length. Batches need no padding."""
        ids = [self.tokenizer.encode(text).ids for text in texts]
        vectors = np.empty((len(texts), self.config["hidden_size"]), np.float32)
        by_length = sorted(range(len(texts)), key=lambda row: len(ids[row]))
        for length, group in groupby(by_length, lambda row: len(ids[row])):
            rows = np.array(list(group))
            for batch in np.array_split(rows, 1 + len(rows) * length // BATCH_TOKENS):
                feed = self.inputs(np.array([ids[row] for row in batch]))
                vectors[batch] = self.session.run(None, feed)[0].mean(axis=1)
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def main(model: str, threads: str, *files: str) -> None:
    encoder = Encoder(model, int(threads))
    for done, file in enumerate(map(Path, files)):
        progress(f"embedding with {model}: part {done + 1} of {len(files)}")
        unfinished = file.with_suffix(".unfinished.npy")
        np.save(unfinished, encoder.embed(file.read_text(encoding="utf-8").split("\n")))
        unfinished.rename(file.with_suffix(".npy"))


if __name__ == "__main__":
    main(*sys.argv[1:])
