package graphsieve;

import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.PropertyNamingStrategies;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.IOException;
import java.io.UncheckedIOException;
import org.msgpack.jackson.dataformat.MessagePackFactory;

/** MessagePack with named fields. Unknown ones are ignored, since a later service may add some. */
final class Wire {
  static final ObjectMapper MAPPER =
      new ObjectMapper(new MessagePackFactory())
          .setPropertyNamingStrategy(PropertyNamingStrategies.SNAKE_CASE)
          .setDefaultPropertyInclusion(JsonInclude.Include.NON_NULL)
          .disable(DeserializationFeature.FAIL_ON_UNKNOWN_PROPERTIES);

  private Wire() {}

  static byte[] encode(Object message) {
    try {
      return MAPPER.writeValueAsBytes(message);
    } catch (IOException cause) {
      throw new UncheckedIOException(cause);
    }
  }

  static ObjectNode decode(byte[] record) {
    try {
      return MAPPER.readValue(record, ObjectNode.class);
    } catch (IOException cause) {
      throw new UncheckedIOException(cause);
    }
  }
}
