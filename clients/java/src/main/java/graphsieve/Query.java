package graphsieve;

import com.fasterxml.jackson.annotation.JsonValue;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.Map;

/** An immutable query: {@code Query.of("q1", graph).with("kind", "similar").with("nearest", 5)}. */
public final class Query {
  private final Map<String, Object> fields;

  private Query(Map<String, Object> fields) {
    this.fields = Collections.unmodifiableMap(fields);
  }

  /** A query without a graph, for mining or a network. */
  public static Query of(String id) {
    return new Query(Map.of("id", id));
  }

  /** A query for the graphs that contain {@code graph}, unless it is given another kind. */
  public static Query of(String id, Graph graph) {
    return of(id).with("graph", graph);
  }

  /** A copy with one more field, named as on the wire. The service refuses an unknown one. */
  public Query with(String field, Object value) {
    var more = new LinkedHashMap<>(fields);
    more.put(field, value);
    return new Query(more);
  }

  public String id() {
    return String.valueOf(fields.get("id"));
  }

  @JsonValue
  public Map<String, Object> fields() {
    return fields;
  }
}
