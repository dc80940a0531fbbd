package graphsieve;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;

/** The records that answer one request, any of which may come twice. The first whole reply wins. */
final class Assembly {
  private static final List<String> LISTS =
      List.of("ids", "distances", "mappings", "patterns", "rows", "path");

  private final Map<List<JsonNode>, TreeMap<Integer, ObjectNode>> attempts = new HashMap<>();
  private ObjectNode reply;

  /** Why the request may not have reached the broker. Its reply may still come. */
  volatile Exception deliveryFailure;

  /** Null until all of it has come. */
  synchronized ObjectNode reply() {
    return reply;
  }

  synchronized void add(ObjectNode record) {
    if (reply != null) {
      return;
    }
    if (!record.has("parts")) {
      reply = record;
      return;
    }
    // A query that is answered again may get another answer, whose parts must not be mixed in.
    var attempt = Stream.of("parts", "status", "count", "next").map(record::path).toList();
    var parts = attempts.computeIfAbsent(attempt, unused -> new TreeMap<>());
    parts.put(record.get("part").asInt(), record);
    if (parts.size() == record.get("parts").asInt()) {
      reply = join(parts);
      attempts.clear();
    }
  }

  private static ObjectNode join(TreeMap<Integer, ObjectNode> parts) {
    ObjectNode whole = parts.pollFirstEntry().getValue();
    for (ObjectNode part : parts.values()) {
      for (String name : LISTS) {
        if (whole.get(name) instanceof ArrayNode list && part.get(name) instanceof ArrayNode more) {
          list.addAll(more);
        }
      }
    }
    return whole.remove(List.of("part", "parts"));
  }
}
