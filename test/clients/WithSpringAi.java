import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.springframework.ai.document.Document;
import org.springframework.ai.embedding.Embedding;
import org.springframework.ai.embedding.EmbeddingModel;
import org.springframework.ai.embedding.EmbeddingRequest;
import org.springframework.ai.embedding.EmbeddingResponse;
import org.springframework.ai.vectorstore.SearchRequest;
import org.springframework.ai.vectorstore.pgvector.PgVectorStore;
import org.springframework.jdbc.core.JdbcTemplate;

/** Answers the requests of with_spring_ai.py, where a search's name is its filter. */
class WithSpringAi extends Serve implements EmbeddingModel {
    private final Map<String, float[]> embeddings = new HashMap<>();
    private PgVectorStore store;

    WithSpringAi(String[] arguments) {
        super(arguments);
    }

    @Override
    public float[] embed(Document document) {
        return embeddings.get(document.getText());
    }

    @Override
    public EmbeddingResponse call(EmbeddingRequest request) {
        var results = new ArrayList<Embedding>();
        for (String text : request.getInstructions())
            results.add(new Embedding(embeddings.get(text), results.size()));
        return new EmbeddingResponse(results);
    }

    @Override
    void create(List<Passage> passages) {
        passages.forEach(each -> embeddings.put(each.text(), each.embedding()));
        store = PgVectorStore.builder(new JdbcTemplate(database), this).dimensions(dimensions)
            .indexType(PgVectorStore.PgIndexType.NONE).initializeSchema(true).build();
        store.afterPropertiesSet();
        store.add(passages.stream().map(each -> new Document(each.text(), each.metadata())).toList());
    }

    @Override
    List<?> search(String name, float[] query) {
        embeddings.put("the query", query);
        var request = SearchRequest.builder().query("the query").topK(k);
        if (name.equals("threshold"))
            request.similarityThreshold(threshold);
        else if (!name.equals("plain"))
            request.filterExpression(name);
        return store.similaritySearch(request.build()).stream()
            .map(each -> List.of(each.getMetadata().get("number"), each.getScore())).toList();
    }

    public static void main(String[] arguments) throws IOException {
        new WithSpringAi(arguments).serve();
    }
}
