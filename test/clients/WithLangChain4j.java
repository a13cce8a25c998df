import static dev.langchain4j.store.embedding.filter.MetadataFilterBuilder.metadataKey;

import dev.langchain4j.data.document.Metadata;
import dev.langchain4j.data.embedding.Embedding;
import dev.langchain4j.data.segment.TextSegment;
import dev.langchain4j.store.embedding.EmbeddingSearchRequest;
import dev.langchain4j.store.embedding.filter.Filter;
import dev.langchain4j.store.embedding.pgvector.DefaultMetadataStorageConfig;
import dev.langchain4j.store.embedding.pgvector.MetadataStorageMode;
import dev.langchain4j.store.embedding.pgvector.PgVectorEmbeddingStore;
import java.io.IOException;
import java.util.List;
import java.util.Map;

/** Answers the requests of with_langchain4j.py. */
class WithLangChain4j extends Serve {
    private static final Map<String, Filter> FILTERS = Map.of(
        "isEqualTo", metadataKey("topic").isEqualTo("life"),
        "isNotEqualTo", metadataKey("topic").isNotEqualTo("life"),
        "isIn", metadataKey("topic").isIn("life", "thing"),
        "isNotIn", metadataKey("year").isNotIn(2001, 2002),
        "isBetween", metadataKey("year").isBetween(2015, 2017),
        "isLessThan", metadataKey("year").isLessThan(2003.5),
        "or", metadataKey("topic").isEqualTo("life").or(metadataKey("year").isEqualTo(2003L)),
        "not", Filter.not(metadataKey("year").isGreaterThan(2003f)));

    private PgVectorEmbeddingStore store;

    WithLangChain4j(String[] arguments) {
        super(arguments);
    }

    @Override
    void create(List<Passage> passages) {
        store = PgVectorEmbeddingStore.datasourceBuilder().datasource(database).table("passages").dimension(dimensions)
            .metadataStorageConfig(DefaultMetadataStorageConfig.builder().storageMode(MetadataStorageMode.COMBINED_JSONB)
                .columnDefinitions(List.of("metadata JSONB")).build())
            .build();
        store.addAll(passages.stream().map(each -> Embedding.from(each.embedding())).toList(),
            passages.stream().map(each -> TextSegment.from(each.text(),
                new Metadata().put("number", each.number()).put("topic", each.topic()).put("year", each.year()))).toList());
    }

    @Override
    List<?> search(String name, float[] query) {
        var request = EmbeddingSearchRequest.builder().queryEmbedding(Embedding.from(query)).maxResults(k)
            .minScore(name.equals("threshold") ? (1 + threshold) / 2 : 0).filter(FILTERS.get(name));
        return store.search(request.build()).matches().stream()
            .map(each -> List.of(each.embedded().metadata().getInteger("number"), each.score())).toList();
    }

    public static void main(String[] arguments) throws IOException {
        new WithLangChain4j(arguments).serve();
    }
}
