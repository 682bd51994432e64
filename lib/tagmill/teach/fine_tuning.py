"""Fine-tune a transformer on labelled sentences (Devlin et al. 2019), so that it can be a teacher."""

import dataclasses
import hashlib
import logging
import os
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from tqdm.contrib.logging import logging_redirect_tqdm

from tagmill.corpus.labelled.reading import task_of
from tagmill.corpus.labelled.sentence_table import types_in
from tagmill.errors import TagmillError
from tagmill.lexicon.hub import pinned
from tagmill.progress import progress
from tagmill.teach import loading, runtime
from tagmill.teach.lessons import Lesson, batches, lessons, padded
from tagmill.teach.probabilities import bio_labels
from tagmill.teach.settings import TeachSettings

log = logging.getLogger(__name__)

CHECKPOINT, _PARTIAL = "checkpoint.safetensors", "checkpoint.partial"
CHECKPOINT_SECONDS = 180.0
_BATCH_PIECES = 512
_WARM_UP = 0.06  # Of the steps.
_HEAD_RATE = 10  # The output layer starts from nothing, so it learns this many times as fast.


def fine_tune(sentences: pa.Table, folder: str | os.PathLike[str], settings: TeachSettings) -> list[str]:
    """Write a teacher to `folder`, and return its types. A run that was cut short goes on from its checkpoint."""
    out, types = Path(folder), sorted(types_in(sentences))
    _check(sentences, types, os.fspath(folder))
    loading.require("torch", "transformers")
    import torch

    settings, labels = dataclasses.replace(settings, base=pinned(settings.base)), bio_labels(types)
    window, tokenizer = (
        loading.longest_window(loading.read_config(settings.base)),
        loading.load_tokenizer(settings.base),
    )
    torch.manual_seed(settings.seed)
    model = _new_model(settings, labels).to("cuda" if runtime.has_gpu() else "cpu")
    random, plan = np.random.default_rng(settings.seed), []
    for _ in range(settings.epochs):
        plan += batches(
            list(lessons(sentences, types, tokenizer, window, settings.recase, random)), _BATCH_PIECES, random
        )
    out.mkdir(parents=True, exist_ok=True)
    # In a single pass no sentence is seen twice, so dropout would only cost time.
    model.train(settings.epochs > 1)
    _learn(model, plan, tokenizer.pad_token_id or 0, settings, out / CHECKPOINT, _fingerprint(plan, labels, settings))
    model.config.tagmill = dataclasses.asdict(settings) | {"base": loading.identity(settings.base), "spaces": False}
    tokenizer.backend_tokenizer.no_truncation()
    with loading.quietly(settings.base):
        tokenizer.save_pretrained(out)
        model.save_pretrained(out)
    runtime.quantise(loading.load_model(str(out), attn_implementation="eager")[0], out / loading.INT8)
    (out / CHECKPOINT).unlink()
    return types


def _check(sentences: pa.Table, types: Sequence[str], out: str) -> None:
    if task_of(sentences) != "entities" or not types:
        raise TagmillError(
            "The labelled files mark no entities. A teacher learns entities, not a label for each token."
        )
    if "://" in out or os.path.isfile(out):
        raise TagmillError(f"{out} is not a folder on this machine. Give a new one to --out.")
    held = set(os.listdir(out)) - {_PARTIAL} if os.path.isdir(out) else set()
    if held and CHECKPOINT not in held:
        raise TagmillError(f"{out} holds {min(held)}, and no unfinished run. Give a new folder to --out.")


def _new_model(settings: TeachSettings, labels: Sequence[str]) -> Any:
    names = {"id2label": dict(enumerate(labels)), "label2id": {label: at for at, label in enumerate(labels)}}
    model, missing = loading.load_model(settings.base, ignore_mismatched_sizes=True, **names)
    if lacking := [name for name in missing if name.startswith(f"{model.base_model_prefix}.")]:
        raise loading.could_not_load(settings.base, f"it has no weights for {min(lacking)}")
    return model


def _learn(
    model: Any, plan: Sequence[Sequence[Lesson]], padding: int, settings: TeachSettings, checkpoint: Path, key: str
) -> None:
    import torch

    optimizer, losses = _optimizer(model, settings), []
    done, saved = _resume(checkpoint, key, optimizer), time.monotonic()
    for step in progress(range(done, len(plan)), "Fine-tuning", "batches"):
        torch.manual_seed(settings.seed + step)  # Dropout is then the same in a resumed run.
        for group in optimizer.param_groups:
            group["lr"] = group["peak"] * min((step + 1) / (_WARM_UP * len(plan) + 1), 1 - step / len(plan))
        loss = batch_loss(model, plan[step], padding)
        loss.backward()
        torch.nn.utils.clip_grad_norm_(_learning(optimizer), 1.0)
        optimizer.step()
        optimizer.zero_grad()
        losses.append(loss.item())
        if time.monotonic() - saved >= CHECKPOINT_SECONDS or step + 1 == len(plan):
            _save(checkpoint, key, step + 1, optimizer)
            with logging_redirect_tqdm([logging.getLogger("tagmill")]):
                log.info("Saved batch %s of %s. The loss is %.3f.", f"{step + 1:,}", f"{len(plan):,}", np.mean(losses))
            saved, losses = time.monotonic(), []


def batch_loss(model: Any, batch: Sequence[Lesson], padding: int) -> Any:
    """Cross-entropy, where an O is right if the model says O or any type that the sentence's corpus does not label."""
    import torch

    def tensor(array: np.ndarray) -> Any:
        return torch.from_numpy(array).to(model.device)

    pieces, mask = map(tensor, padded([lesson.pieces for lesson in batch], padding))
    rows = np.repeat(np.arange(len(batch)), [len(lesson.places) for lesson in batch])
    places = np.concatenate([lesson.places for lesson in batch])
    scores = model(input_ids=pieces, attention_mask=mask).logits[tensor(rows), tensor(places)].log_softmax(-1)
    targets = tensor(np.concatenate([lesson.targets for lesson in batch]))
    outside = tensor(np.array([lesson.outside for lesson in batch])[rows])
    weights = tensor(np.array([lesson.weight for lesson in batch], np.float32)[rows])
    fit = (targets * scores)[:, 1:].sum(-1) + targets[:, 0] * scores.masked_fill(~outside, -torch.inf).logsumexp(-1)
    return -(weights * fit).sum() / _BATCH_PIECES


def _optimizer(model: Any, settings: TeachSettings) -> Any:
    """AdamW over the layers above the frozen ones. Their backward pass is what freezing saves."""
    import torch

    depth = model.config.num_hidden_layers
    stacks = (each for each in model.base_model.modules() if isinstance(each, torch.nn.ModuleList))
    layers = next((stack for stack in stacks if len(stack) == depth), None)
    if settings.frozen and layers is not None:
        model.base_model.requires_grad_(False)
        layers[round(settings.frozen * depth) :].requires_grad_(True)
    body = [weights for weights in model.base_model.parameters() if weights.requires_grad]
    known = set(map(id, model.base_model.parameters()))
    head = [weights for weights in model.parameters() if id(weights) not in known]
    rate = settings.learning_rate
    return torch.optim.AdamW([{"params": body, "peak": rate}, {"params": head, "peak": _HEAD_RATE * rate}], fused=True)


def _learning(optimizer: Any) -> list[Any]:
    return [weights for group in optimizer.param_groups for weights in group["params"]]


def _fingerprint(plan: Sequence[Sequence[Lesson]], labels: Sequence[str], settings: TeachSettings) -> str:
    digest = hashlib.sha256(repr((labels, settings)).encode())
    for lesson in (lesson for batch in plan for lesson in batch):
        for part in lesson:
            digest.update(np.asarray(part).tobytes())
    return digest.hexdigest()


def _save(path: Path, fingerprint: str, steps: int, optimizer: Any) -> None:
    from safetensors.torch import save_file

    tensors = {}
    for index, weights in enumerate(_learning(optimizer)):
        for name, value in {"weights": weights.data, **optimizer.state[weights]}.items():
            tensors[f"{index}.{name}"] = value.contiguous()
    save_file(tensors, partial := path.with_name(_PARTIAL), {"fingerprint": fingerprint, "steps": str(steps)})
    os.replace(partial, path)


def _resume(path: Path, fingerprint: str, optimizer: Any) -> int:
    """Restore the weights and the optimizer, and say how many steps were done."""
    from safetensors import safe_open

    if not path.exists():
        return 0
    with safe_open(path, "pt") as stored:
        if stored.metadata()["fingerprint"] != fingerprint:
            log.warning("Warning: the checkpoint in %s is of other data or settings. Starting again.", path.parent)
            return 0
        learning = _learning(optimizer)
        for key in list(stored.keys()):
            index, name = key.split(".")
            weights, value = learning[int(index)], stored.get_tensor(key)
            if name == "weights":
                weights.data.copy_(value)
            else:
                optimizer.state[weights][name] = value.to(weights.device, copy=True)
        steps = int(stored.metadata()["steps"])
    log.info("Resuming after %s batches.", f"{steps:,}")
    return steps
