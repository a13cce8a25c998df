"""Django, through the pgvector package."""

import django
from django.conf import settings
from django.contrib.postgres.fields import ArrayField
from django.contrib.postgres.indexes import OpClass, PostgresIndex
from django.db import connection, models
from django.db.models import Q
from pgvector.django import CosineDistance, VectorField

from harness import DIMENSIONS, K, THRESHOLD, Client, Passage, Search


class OmnihistIndex(PostgresIndex):
    suffix = "omnihist"


def create(database: str, passages: list[Passage]) -> Client:
    settings.configure(INSTALLED_APPS=["django.contrib.postgres"], DATABASES={
        "default": {"ENGINE": "django.db.backends.postgresql", "NAME": database}})
    django.setup()

    class Chunk(models.Model):
        id = models.IntegerField(primary_key=True)
        embedding = VectorField(dimensions=DIMENSIONS)
        topic = models.CharField(max_length=40)
        year = models.IntegerField()
        tags = ArrayField(models.TextField())
        metadata = models.JSONField()

        class Meta:
            app_label = "search"

    with connection.schema_editor() as editor:
        editor.create_model(Chunk)
    Chunk.objects.bulk_create(
        (Chunk(each.number, each.embedding, each.topic, each.year, each.tags, each.metadata)
         for each in passages), batch_size=500)

    def add_index() -> None:
        with connection.schema_editor() as editor:
            editor.add_index(Chunk, OmnihistIndex(
                OpClass("embedding", "vector_cosine_ops"), "topic", "year", "tags", "metadata",
                name="by_omnihist"))

    def search(condition: Q, inside: str = "") -> Search:
        return Search(lambda query: list(
            Chunk.objects.annotate(score=1 - CosineDistance("embedding", query)).filter(condition)
            .order_by("-score").values_list("id", "score")[:K]), inside)

    return Client(add_index, {
        "plain": search(Q()),
        "threshold": search(Q(score__gt=THRESHOLD), "'above'"),
        "columns": search(Q(topic="life", year__gte=2015), "year"),
        "or": search(Q(topic="life") | Q(year=2003), "topic"),
        "overlap": search(Q(tags__overlap=["a3", "b5"]), "tags"),
        "JSON key": search(Q(metadata__topic="life"), "metadata"),
        "JSON contains": search(Q(metadata__contains={"year": 2003}), "metadata")})
