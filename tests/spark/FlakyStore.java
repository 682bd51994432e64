package tagmill;

import java.io.IOException;
import org.apache.hadoop.fs.Path;

/** An object store whose answers to a conditional PUT fail, in the way that the bucket's name says. */
public class FlakyStore extends ObjectStore {
    private int puts;

    void put(Path path, byte[] bytes, boolean ifAbsent) throws IOException {
        String fault = getUri().getAuthority();
        if (fault.equals("always-409") || (fault.equals("twice-409") && ++puts <= 2)) {
            throw new IOException("409 ConditionalRequestConflict");
        }
        super.put(path, bytes, ifAbsent);
        if (fault.equals("lost-answer")) {
            throw new IOException("412 Precondition Failed, to the repeat of a request that timed out");
        }
    }
}
