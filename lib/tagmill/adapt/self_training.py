"""Self-training (section 6.3 of Ciaramita and Chapelle): train again on the source's labels and on the model's own
labels for the target,

    S ∪ {(x, f(x)) : x ∈ T, and every entity of f(x) has confidence ≥ the threshold}

With a threshold of 0 that is all of T, as in the paper. Above 0 a sentence must have an entity, since one with none
has no confidence to judge, and may hide a miss.
"""

from dataclasses import replace

from tagmill.adapt.retraining import plain, recalibrated, retrain
from tagmill.adapt.shift import Shift
from tagmill.learn.data.rehearsal import self_labelled
from tagmill.model.model import Model


def self_train(shift: Shift) -> Model:
    base, added = plain(shift.model), self_labelled(shift.model, shift.target.sentences, shift.settings.confidence)
    model = recalibrated(retrain(shift, base, more=added), base, shift.target.sentences)
    return replace(model, info={**model.info, "adaptation": {"model_labelled_sentences": len(added)}})
