import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Map;
import javax.sql.DataSource;
import org.springframework.jdbc.datasource.SingleConnectionDataSource;

/** Answers the requests of harness.py, for a client in Java. */
abstract class Serve {
    record Passage(int number, String text, float[] embedding, String topic, int year, List<String> tags,
                   Map<String, Object> metadata) {}

    final int dimensions;
    final int k;
    final double threshold;

    /**
     * One lasting connection, so that the driver prepares statements as it does under a pool. It would then
     * turn to binary results, which it may round to another float than it does their text.
     */
    final DataSource database = new SingleConnectionDataSource(
        "jdbc:postgresql://localhost/" + System.getenv("PGDATABASE")
            + "?sslmode=disable&binaryTransfer=false"
            + "&socketFactory=org.newsclub.net.unix.AFUNIXSocketFactory$FactoryArg&socketFactoryArg="
            + System.getenv("PGHOST") + "/.s.PGSQL." + System.getenv("PGPORT"),
        System.getenv("PGUSER"), "", true);

    Serve(String[] arguments) {
        dimensions = Integer.parseInt(arguments[0]);
        k = Integer.parseInt(arguments[1]);
        threshold = Double.parseDouble(arguments[2]);
    }

    abstract void create(List<Passage> passages);

    /** Each row's key and its score. */
    abstract List<?> search(String name, float[] query);

    void serve() throws IOException {
        var json = new ObjectMapper();
        var requests = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        for (String line; (line = requests.readLine()) != null;) {
            JsonNode words = json.readTree(line);
            List<?> answer = null;
            if (words.get(0).asText().equals("create"))
                create(List.of(json.treeToValue(words.get(1), Passage[].class)));
            else
                answer = search(words.get(1).asText(), json.treeToValue(words.get(2), float[].class));
            System.out.println(json.writeValueAsString(answer));
        }
    }
}
