package tagmill;

import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.Path;
import org.apache.spark.broadcast.Broadcast;
import org.apache.spark.sql.api.java.UDF3;
import org.apache.spark.util.SerializableConfiguration;

/** (path, offset, length) to those bytes. Janino compiles this, so it uses no generics. */
public class RangeReader implements UDF3 {
  private final Broadcast configuration;

  public RangeReader(Broadcast configuration) {
    this.configuration = configuration;
  }

  public Object call(Object name, Object offset, Object length) throws Exception {
    byte[] bytes = new byte[((Number) length).intValue()];
    if (bytes.length == 0) {
      return bytes;
    }
    Path path = new Path((String) name);
    SerializableConfiguration settings = (SerializableConfiguration) configuration.value();
    FSDataInputStream stream = path.getFileSystem(settings.value()).open(path);
    try {
      stream.readFully(((Number) offset).longValue(), bytes);
    } finally {
      stream.close();
    }
    return bytes;
  }
}
