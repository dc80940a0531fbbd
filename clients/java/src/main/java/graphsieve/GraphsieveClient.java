package graphsieve;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.node.ObjectNode;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.function.Consumer;
import java.util.function.Function;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.ApiException;
import org.apache.kafka.common.errors.RecordTooLargeException;
import org.apache.kafka.common.errors.RetriableException;
import org.apache.kafka.common.errors.TimeoutException;
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.apache.kafka.common.serialization.StringSerializer;

/**
 * Sends queries and updates over Kafka, joins results that come in parts, and drops duplicates.
 *
 * <p>A refusal is a reply with the status {@code error}, not an exception. A reply that does not
 * come in time is a {@link TimeoutException}: an update may then have been applied, or not. A
 * client is for one thread at a time.
 */
public final class GraphsieveClient implements AutoCloseable {
  // The service copies a request's headers to its replies. Ids alone would not do: other clients
  // share the reply topics and may use the same ones.
  private static final String TAG = "graphsieve-request";
  private static final int IN_FLIGHT = 1000;

  private final String prefix;
  private final Duration timeout;
  private final KafkaProducer<String, byte[]> producer;
  private final KafkaConsumer<byte[], byte[]> consumer;
  private final Map<String, Assembly> waiting = new HashMap<>();
  private final UUID session = UUID.randomUUID();
  private long requests;

  /** Connects to a service with the default topic prefix. */
  public GraphsieveClient(String brokers) {
    this(Map.of("bootstrap.servers", brokers), "graphsieve", Duration.ofMinutes(2));
  }

  /**
   * @param config Kafka properties: {@code bootstrap.servers}, and any of TLS or SASL
   * @param timeout how long to wait for each reply
   */
  public GraphsieveClient(Map<String, ?> config, String prefix, Duration timeout) {
    this.prefix = prefix;
    this.timeout = timeout;
    var settings = new HashMap<String, Object>();
    settings.put("allow.auto.create.topics", false);
    settings.put("auto.offset.reset", "earliest");
    settings.put("max.request.size", 17 << 20);
    settings.put("linger.ms", 1);
    settings.putAll(config);
    consumer =
        new KafkaConsumer<>(settings, new ByteArrayDeserializer(), new ByteArrayDeserializer());
    try {
      listenFromNow();
      producer = new KafkaProducer<>(settings, new StringSerializer(), new ByteArraySerializer());
    } catch (RuntimeException failure) {
      consumer.close();
      throw failure;
    }
  }

  public Result search(Query query) {
    var results = new ArrayList<Result>();
    search(List.of(query), results::add);
    return results.get(0);
  }

  /** Streams the results to {@code each}, in the order of the queries. */
  public void search(Iterable<Query> queries, Consumer<Result> each) {
    exchange(queries, query -> send("queries", query.id(), null, query), Result.class, each);
  }

  public Ack update(Update update) {
    return update(List.of(update)).get(0);
  }

  /** Returns the acks in order. Updates of one id apply in that order. */
  public List<Ack> update(Iterable<Update> updates) {
    var acks = new ArrayList<Ack>();
    exchange(updates, one -> send("updates", one.id(), one.op(), one), Ack.class, acks::add);
    return acks;
  }

  @Override
  public void close() {
    try (consumer) {
      producer.close(timeout);
    }
  }

  /** Fixing the offsets before anything is sent means that no reply is missed. */
  private void listenFromNow() {
    var partitions = new ArrayList<TopicPartition>();
    for (String topic : List.of(prefix + ".results", prefix + ".acks")) {
      var found = consumer.partitionsFor(topic, timeout);
      if (found.isEmpty()) {
        throw new UnknownTopicOrPartitionException(
            topic + " does not exist; is a service running with this topic prefix?");
      }
      found.forEach(partition -> partitions.add(new TopicPartition(topic, partition.partition())));
    }
    consumer.assign(partitions);
    consumer.endOffsets(partitions, timeout).forEach(consumer::seek);
  }

  private <M, R> void exchange(
      Iterable<M> messages, Function<M, String> send, Class<R> replyType, Consumer<R> each) {
    var tags = new ArrayDeque<String>();
    var unsent = messages.iterator();
    try {
      while (unsent.hasNext() || !tags.isEmpty()) {
        while (tags.size() < IN_FLIGHT && unsent.hasNext()) {
          tags.add(send.apply(unsent.next()));
        }
        var reply = await(waiting.get(tags.peek()));
        waiting.remove(tags.poll());
        each.accept(Wire.MAPPER.convertValue(reply, replyType));
      }
    } finally {
      tags.forEach(waiting::remove);
    }
  }

  private String send(String channel, String id, String op, Object message) {
    var tag = session + "-" + requests++;
    var assembly = new Assembly();
    var record = new ProducerRecord<>(prefix + "." + channel, id, Wire.encode(message));
    record.headers().add(TAG, tag.getBytes(UTF_8));
    producer.send(
        record,
        (sent, cause) -> {
          // After a timeout, or any failure that is no refusal, the broker may have the record.
          if (!(cause instanceof ApiException) || cause instanceof RetriableException) {
            assembly.deliveryFailure = cause;
          } else {
            var code = cause instanceof RecordTooLargeException ? "limit_exceeded" : "unavailable";
            var refusal = new Ack(id, op, "error", new Failure(code, cause.getMessage()));
            assembly.add(Wire.decode(Wire.encode(refusal)));
          }
        });
    waiting.put(tag, assembly);
    return tag;
  }

  private ObjectNode await(Assembly wanted) {
    var deadline = Instant.now().plus(timeout);
    while (wanted.reply() == null) {
      if (Instant.now().isAfter(deadline)) {
        var cause = wanted.deliveryFailure;
        throw new TimeoutException(
            "no reply in %s, so an update may have been applied, or not: %s"
                .formatted(timeout, cause == null ? "is the service running?" : cause.getMessage()),
            cause);
      }
      for (var record : consumer.poll(Duration.ofMillis(100))) {
        var tag = record.headers().lastHeader(TAG);
        if (tag != null && tag.value() != null) {
          var assembly = waiting.get(new String(tag.value(), UTF_8));
          if (assembly != null) {
            assembly.add(Wire.decode(record.value()));
          }
        }
      }
    }
    return wanted.reply();
  }
}
