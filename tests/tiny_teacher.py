"""A real BERT with no layers, whose weights are set so that each wordpiece has a known label."""

import pytest

LABELS = ["O", "B-PER", "I-PER", "B-LOC", "I-LOC"]
PIECES = {"Ada": "B-PER", "Love": "I-PER", "##lace": "B-LOC", "New": "B-LOC", "York": "I-LOC", "Oslo": "B-LOC"}
PIECES |= {"@": "B-PER", "https": "B-LOC"}
OTHERS = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", "met", "in", "and"]


def save_tiny_teacher(folder, labels=LABELS):
    torch = pytest.importorskip("torch", reason="needs the extra `teacher`")
    transformers = pytest.importorskip("transformers", reason="needs the extra `teacher`")
    vocabulary = [*OTHERS, *PIECES]
    config = transformers.BertConfig(
        vocab_size=len(vocabulary),
        hidden_size=len(labels),
        num_hidden_layers=0,
        num_attention_heads=1,
        max_position_embeddings=18,
        id2label=dict(enumerate(labels)),
    )
    model = transformers.BertForTokenClassification(config)
    embeddings, identity = model.bert.embeddings, torch.eye(len(labels))
    embeddings.word_embeddings.weight.data = identity[[LABELS.index(PIECES.get(each, "O")) for each in vocabulary]]
    model.classifier.weight.data = identity
    model.save_pretrained(folder)
    (folder / "vocab.txt").write_text("\n".join(vocabulary))
    (folder / "tokenizer_config.json").write_text('{"do_lower_case": false}')
    return str(folder)
