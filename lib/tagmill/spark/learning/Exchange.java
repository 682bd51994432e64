package tagmill;

import java.io.File;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.commons.collections4.IteratorUtils;
import org.apache.spark.SparkEnv;
import org.apache.spark.TaskContext;
import org.apache.spark.api.java.StorageLevels;
import org.apache.spark.api.java.function.Function2;
import org.apache.spark.network.shuffle.DownloadFile;
import org.apache.spark.network.shuffle.DownloadFileManager;
import org.apache.spark.network.shuffle.SimpleDownloadFile;
import org.apache.spark.network.util.TransportConf;
import org.apache.spark.storage.BlockId;
import org.apache.spark.storage.BlockId$;
import org.apache.spark.storage.BlockManager;
import org.apache.spark.storage.BlockManagerId;
import org.apache.spark.util.Utils;
import scala.reflect.ClassTag$;

/**
 * Files that Python writes become Spark's blocks as they lie, and go from disk to disk to an executor that wants them.
 * A block is given as "name host port executor". Python receives the paths to write and then to read, as lines, and
 * answers with a note. "!" and a reason stand for either if a block could not be fetched.
 */
public class Exchange {
    /** Why a block could not be fetched, so that later tasks do not wait for a dead executor again. */
    private static final Map FAILED = new ConcurrentHashMap();

    /** Before Python. `wanted` has a line of blocks for each partition, or one for all. */
    public Function2 receiving(String wanted, String prefix, int count) {
        return new Receive(wanted.split("\n", -1), prefix, count);
    }

    /** After Python. */
    public Function2 sending(String prefix, int count) {
        return new Send(prefix, count);
    }

    /** The path of the block on this machine, or "!" and the reason that there is none. */
    public String fetch(String block) {
        return local(block);
    }

    /** Where to write a file that `keep` will be given. */
    public String scratch(String name) {
        return Utils.tempFileWith(fileOf(name)).getAbsolutePath();
    }

    /** Returns the block. */
    public String keep(String name, String path) throws IOException {
        register(name, new File(path));
        return name + " " + address();
    }

    static BlockManager manager() {
        return SparkEnv.get().blockManager();
    }

    static BlockId idOf(String name) {
        return BlockId$.MODULE$.apply(name);
    }

    static File fileOf(String name) {
        return manager().diskBlockManager().getFile(name);
    }

    static File ofAttempt(String name) {
        return new File(fileOf(name).getAbsolutePath() + ".attempt" + TaskContext.get().taskAttemptId());
    }

    static String address() {
        BlockManagerId own = manager().blockManagerId();
        return own.host() + " " + own.port() + " " + own.executorId();
    }

    /** The driver is not told: whoever wants the block is given its address. A repeated task wrote the same bytes. */
    static void register(String name, File file) throws IOException {
        boolean isKept = manager().TempFileBasedBlockStoreUpdater()
            .apply(idOf(name), StorageLevels.DISK_ONLY, ClassTag$.MODULE$.Byte(), file, file.length(), false, false)
            .save();
        file.delete();
        if (!isKept) {
            throw new IOException("Spark did not store " + name);
        }
    }

    static String local(String block) {
        String[] parts = block.split(" ");
        synchronized (parts[0].intern()) {
            if (!FAILED.containsKey(block) && manager().getStatus(idOf(parts[0])).isEmpty()) {
                File file = Utils.tempFileWith(fileOf(parts[0]));
                try {
                    manager().blockTransferService()
                        .fetchBlockSync(parts[1], Integer.parseInt(parts[2]), parts[3], parts[0], new Download(file));
                    register(parts[0], file);
                } catch (Exception error) {
                    file.delete();
                    Throwable cause = error.getCause() == null ? error : error.getCause();
                    FAILED.put(block, "!executor " + parts[3] + " (" + cause.toString().split("\n")[0] + ")");
                }
            }
            return FAILED.containsKey(block) ? (String) FAILED.get(block) : fileOf(parts[0]).getAbsolutePath();
        }
    }

    public static class Download implements DownloadFileManager {
        private final File file;

        Download(File file) {
            this.file = file;
        }

        public DownloadFile createTempFile(TransportConf conf) {
            return new SimpleDownloadFile(file, conf);
        }

        public boolean registerTempFileToClean(DownloadFile unused) {
            return true;
        }
    }

    public static class Receive implements Function2 {
        private final String[] wanted;
        private final String prefix;
        private final int count;

        Receive(String[] wanted, String prefix, int count) {
            this.wanted = wanted;
            this.prefix = prefix;
            this.count = count;
        }

        public Object call(Object partition, Object resident) throws IOException {
            List paths = new ArrayList();
            for (int at = 0; at < count; at++) {
                paths.add(ofAttempt(prefix + "_" + partition + "_" + at).getAbsolutePath());
            }
            String[] blocks = wanted[((Integer) partition).intValue() % wanted.length].split(",");
            for (int at = 0; at < blocks.length; at++) {
                String path = local(blocks[at]);
                if (path.startsWith("!")) {
                    return Collections.singletonList(path.getBytes("UTF-8")).iterator();
                }
                paths.add(path);
            }
            Iterator first = Collections.singletonList(String.join("\n", paths).getBytes("UTF-8")).iterator();
            return IteratorUtils.chainedIterator(first, (Iterator) resident);
        }
    }

    public static class Send implements Function2 {
        private final String prefix;
        private final int count;

        Send(String prefix, int count) {
            this.prefix = prefix;
            this.count = count;
        }

        public Object call(Object partition, Object answers) throws IOException {
            String note = "";
            for (Iterator rest = (Iterator) answers; rest.hasNext(); ) {
                note = new String((byte[]) rest.next(), "UTF-8");
            }
            for (int at = 0; at < count && !note.startsWith("!"); at++) {
                String name = prefix + "_" + partition + "_" + at;
                register(name, ofAttempt(name));
            }
            return Collections.singletonList(address() + "\n" + note).iterator();
        }
    }
}
