"""Made-up days whose stories are known."""

import random


def prose(draw, words):
    return " ".join(f"w{draw.randrange(5000)}" for _ in range(words))


def made_up_day(seed, stories=60):
    """The texts, the place of the original of those that name one, and the places of each story's documents."""
    draw, texts, repost_of, truth = random.Random(seed), [], {}, []
    for _ in range(stories):
        first, text = len(texts), prose(draw, draw.choice([12, 30, 300]))
        texts.append(text)
        for _ in range(draw.randrange(6)):
            if draw.random() < 0.3:
                repost_of[len(texts)] = first
            altered = f"By {prose(draw, 3)}. {text} {prose(draw, 20)}" if len(text) > 500 else f"{text.upper()}!"
            texts.append(draw.choice([altered, f"RT @ana: {text}", f"RT @ana: {text[:55]}…"]))
        truth.append(list(range(first, len(texts))))
    return texts, repost_of, truth
