package graphsieve;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNull;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.File;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** The wire vectors that the service and every client check. */
class VectorsTest {
  static Iterable<JsonNode> vectors() throws IOException {
    return new ObjectMapper().readTree(new File("../../tests/vectors/wire.json"));
  }

  @ParameterizedTest
  @MethodSource("vectors")
  void requestsEncodeToTheSameBytes(JsonNode vector) {
    var request = vector.get("request");
    Object message =
        isUpdate(vector) ? Wire.MAPPER.convertValue(request, Update.class) : query(request);
    var encoded = HexFormat.of().formatHex(Wire.encode(message));
    assertEquals(vector.get("request_msgpack").asText(), encoded);
  }

  @ParameterizedTest
  @MethodSource("vectors")
  void repliesDecodeInAnyOrderAndWithRepeats(JsonNode vector) throws IOException {
    var records = new ArrayList<String>();
    vector.get("reply_msgpack").forEach(record -> records.add(record.asText()));
    var assembly = new Assembly();
    Collections.reverse(records);
    for (String record : records) {
      assertNull(assembly.reply());
      for (String repeat : List.of(record, record)) {
        assembly.add(Wire.decode(HexFormat.of().parseHex(repeat)));
      }
    }
    // Going through the typed reply shows that it drops no field.
    Class<?> type = isUpdate(vector) ? Ack.class : Result.class;
    var reply = Wire.decode(Wire.encode(Wire.MAPPER.convertValue(assembly.reply(), type)));
    var expected = vector.get("reply");
    for (var values = expected.elements(); values.hasNext(); ) {
      if (values.next().isNull()) {
        values.remove();
      }
    }
    assertEquals(expected, reply);
  }

  private static boolean isUpdate(JsonNode vector) {
    return vector.get("topic").asText().equals("updates");
  }

  private static Query query(JsonNode request) {
    var query = Query.of(request.get("id").asText());
    for (var field : request.properties()) {
      Class<?> type = field.getKey().equals("graph") ? Graph.class : Object.class;
      query = query.with(field.getKey(), Wire.MAPPER.convertValue(field.getValue(), type));
    }
    return query;
  }
}
