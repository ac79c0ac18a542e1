"""The word mover's distance finds documents on one subject, even if they share no word.

Real word vectors would come from a model. These stand-ins are scattered about one centre a subject.
"""

import matplotlib.pyplot as plt
import numpy as np

import otsolve

documents = {
    "cooking": ["chef bakes bread", "cook roasts onions onions", "baker kneads dough"],
    "weather": ["storm brings rain", "wind drives snow", "clouds hide sun sun"],
    "football": ["striker scores goal", "keeper saves penalty", "referee stops match"],
}
texts = [text for group in documents.values() for text in group]
subjects = np.array([subject for subject, group in documents.items() for _ in group])

random = np.random.default_rng(0)
centres = {subject: random.normal(size=20) for subject in documents}
vectors = {
    word: centres[subject] + 0.7 * random.normal(size=20)
    for subject, text in zip(subjects, texts, strict=True)
    for word in text.split()
}

counts = [[text.split().count(word) for word in vectors] for text in texts]
cost = otsolve.cost_matrix(list(vectors.values()), metric="euclidean")
distances = otsolve.pairwise(histograms=counts, cost=cost, normalize=True).objectives

nearest = distances.argsort()[:, 1]
accuracy = np.mean(subjects[nearest] == subjects)
print(f"For {accuracy:.0%} of the documents, the nearest other is on the same subject")

figure, axis = plt.subplots(figsize=(6.5, 5), layout="constrained")
figure.colorbar(axis.imshow(distances), label="Word mover's distance")
axis.set_xticks(range(len(texts)), texts, rotation=40, ha="right")
axis.set_yticks(range(len(texts)), texts)
figure.savefig("document_distances.png", dpi=80)
