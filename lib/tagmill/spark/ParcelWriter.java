package tagmill;

import java.io.FileNotFoundException;
import java.io.OutputStream;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.spark.broadcast.Broadcast;
import org.apache.spark.sql.api.java.UDF3;
import org.apache.spark.util.SerializableConfiguration;

/** (path, temporary path or null, bytes) to the name of the file that now has the bytes. Null bytes give null. */
public class ParcelWriter implements UDF3 {
    private final Broadcast configuration;

    public ParcelWriter(Broadcast configuration) {
        this.configuration = configuration;
    }

    public Object call(Object name, Object temporary, Object bytes) throws Exception {
        if (bytes == null) {
            return null;
        }
        Path path = new Path((String) name);
        Path first = temporary == null ? path : new Path((String) temporary);
        FileSystem system = path.getFileSystem(((SerializableConfiguration) configuration.value()).value());
        OutputStream stream = system.create(first, true);
        try {
            stream.write((byte[]) bytes);
        } finally {
            stream.close();
        }
        if (temporary != null && !system.rename(first, path)) {
            throw new FileNotFoundException(first + " was cleared while it was being written");
        }
        return path.getName();
    }
}
