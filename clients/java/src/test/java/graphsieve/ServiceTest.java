package graphsieve;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.apache.kafka.common.errors.TimeoutException;
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfEnvironmentVariable;

/** The client against a real node and broker, which {@code clients/test} starts. */
@EnabledIfEnvironmentVariable(named = "GRAPHSIEVE_TEST_PREFIX", matches = ".+")
class ServiceTest {
  private static final String PREFIX = System.getenv("GRAPHSIEVE_TEST_PREFIX");

  private static GraphsieveClient connect(String prefix) {
    var config = Map.of("bootstrap.servers", System.getenv("GRAPHSIEVE_TEST_BROKERS"));
    return new GraphsieveClient(config, prefix, Duration.ofMinutes(2));
  }

  private static Graph edgeTo(int label) {
    return Graph.of(List.of("hub", label), List.of(List.of(0, 1, "x")));
  }

  @Test
  void updatesAreSeenByStreamsOfQueries() {
    try (var client = connect(PREFIX)) {
      var puts = IntStream.range(0, 1500).mapToObj(n -> Update.put("g" + n, edgeTo(n))).toList();
      assertTrue(client.update(puts).stream().allMatch(Ack::ok));
      assertEquals(new Ack("g0", "delete", "ok", null), client.update(Update.delete("g0")));

      var results = new ArrayList<Result>();
      var queries = IntStream.range(0, 1500).mapToObj(n -> Query.of("same", edgeTo(n))).toList();
      client.search(queries, results::add);
      for (int n = 0; n < 1500; n++) {
        assertEquals(n == 0 ? List.of() : List.of("g" + n), results.get(n).ids());
      }

      var inParts = client.search(Query.of("all", Graph.ofLine("q,1,0,hub")).with("mappings", true));
      assertEquals(1499, inParts.count());
      assertEquals(1499, inParts.ids().stream().distinct().count());
      assertEquals(1499, inParts.mappings().size());
    }
  }

  private static void signalBroker(String signal) throws Exception {
    var pid = System.getenv("GRAPHSIEVE_TEST_BROKER_PID");
    assertEquals(0, new ProcessBuilder("kill", "-" + signal, pid).start().waitFor());
  }

  @Test
  void aDeliveryTimeoutIsNoRefusal() throws Exception {
    var config =
        Map.of(
            "bootstrap.servers", System.getenv("GRAPHSIEVE_TEST_BROKERS"),
            "max.block.ms", "1000",
            "request.timeout.ms", "2000",
            "delivery.timeout.ms", "2100");
    try (var client = new GraphsieveClient(config, PREFIX, Duration.ofSeconds(6))) {
      signalBroker("STOP");
      try {
        var doubt = assertThrows(TimeoutException.class, () -> client.update(Update.delete("g")));
        assertTrue(doubt.getMessage().contains("may have been applied"));
        assertTrue(doubt.getCause() instanceof TimeoutException);
      } finally {
        signalBroker("CONT");
      }
    }
  }

  @Test
  void refusalsNameTheirCause() {
    try (var client = connect(PREFIX)) {
      var broken = Graph.of(List.of("A"), List.of(List.of(0, 9)));
      assertEquals("invalid_graph", client.update(Update.put("bad", broken)).error().code());
      var misspelt = client.search(Query.of("q", edgeTo(1)).with("limt", 1));
      assertTrue(misspelt.error().message().contains("limt"));
      var huge = client.search(Query.of("q", Graph.ofLine("x".repeat(18 << 20))));
      assertEquals("limit_exceeded", huge.error().code());
    }
    assertThrows(UnknownTopicOrPartitionException.class, () -> connect("no-such-service"));
  }
}
