import java.util.ArrayList;

/** Keeps 8 KiB a second, and collects often enough for the counters to show what is live. */
public class Leak {
    public static void main(String[] arguments) throws InterruptedException {
        var kept = new ArrayList<byte[]>();
        kept.add(new byte[20 << 20]);
        while (true) {
            System.gc();
            System.out.println("collected");
            kept.add(new byte[240 << 10]);
            Thread.sleep(30_000);
        }
    }
}
