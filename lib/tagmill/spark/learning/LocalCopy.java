package tagmill;

import java.io.File;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.StandardCopyOption;
import java.util.Collections;
import java.util.Iterator;
import org.apache.spark.SparkEnv;
import org.apache.spark.api.java.function.Function2;
import org.apache.spark.util.Utils;

/** From a partition's bytes to the path of a file that has them, which is written once on each executor. */
public class LocalCopy implements Function2 {
    private final String name;

    public LocalCopy(String name) {
        this.name = name;
    }

    public Object call(Object partition, Object chunks) throws IOException {
        // Beside the executor's own blocks, so that Spark removes what a killed driver leaves.
        File copy = SparkEnv.get().blockManager().diskBlockManager().getFile(name + "-" + partition);
        Iterator rest = (Iterator) chunks;
        if (!copy.exists()) {
            File partial = Utils.tempFileWith(copy);
            OutputStream out = new FileOutputStream(partial);
            try {
                while (rest.hasNext()) {
                    out.write((byte[]) rest.next());
                }
            } finally {
                out.close();
            }
            Files.move(partial.toPath(), copy.toPath(), new StandardCopyOption[] {StandardCopyOption.ATOMIC_MOVE});
        }
        return Collections.singletonList(copy.getAbsolutePath().getBytes("UTF-8")).iterator();
    }
}
