package tagmill;

import java.io.File;
import java.io.IOException;
import java.util.Collections;
import java.util.Iterator;
import org.apache.commons.collections4.IteratorUtils;
import org.apache.spark.SparkEnv;
import org.apache.spark.api.java.function.Function2;

/** The path of a partition's file on this executor, and then its rows unless the file has been made from them. */
public class LocalCopy implements Function2 {
    private final String name;

    public LocalCopy(String name) {
        this.name = name;
    }

    public Object call(Object partition, Object rows) throws IOException {
        // Beside the executor's own blocks, so that Spark removes what a killed driver leaves.
        File copy = SparkEnv.get().blockManager().diskBlockManager().getFile(name + "-" + partition);
        Iterator path = Collections.singletonList(copy.getAbsolutePath().getBytes("UTF-8")).iterator();
        return copy.exists() ? path : IteratorUtils.chainedIterator(path, (Iterator) rows);
    }
}
