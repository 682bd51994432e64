"""Our own trigger words: common words that come with a type's names, and are no names themselves."""

TRIGGERS = {
    "PER": """
        mr mrs ms dr prof sir madam dame lord lady jr sr rev st sen gov rep gen lt col sgt capt
        president minister premier chancellor senator governor mayor congressman congresswoman councillor lawmaker
        king queen prince princess emperor duke duchess earl baron sheikh sultan pope bishop archbishop cardinal
        pastor priest rabbi imam reverend ambassador envoy diplomat secretary spokesman spokeswoman spokesperson
        chairman chairwoman director founder ceo executive manager boss leader chief commissioner candidate nominee
        colonel lieutenant sergeant captain admiral commander officer detective inspector sheriff judge lawyer
        attorney prosecutor professor doctor teacher scientist researcher economist analyst historian philosopher
        engineer architect author writer novelist poet journalist reporter editor columnist presenter host
        photographer painter artist composer singer rapper musician guitarist drummer pianist actor actress comedian
        producer star legend coach player striker midfielder goalkeeper defender quarterback pitcher champion
        activist businessman billionaire politician father mother brother sister son daughter wife husband uncle
        aunt cousin nephew niece grandfather grandmother widow born married died birthday
    """,
    "LOC": """
        city town village county province district region territory municipality borough suburb township parish
        prefecture canton capital kingdom republic emirate downtown neighbourhood neighborhood countryside border
        street road avenue boulevard highway motorway lane square plaza bridge tunnel airport harbour harbor port
        station stadium arena castle palace cathedral temple mosque tower park garden gardens beach coast shore
        island islands isle peninsula cape bay gulf strait sea ocean lake river creek canal delta falls basin
        mountain mountains mount mt hill hills valley canyon plateau plains desert forest woods volcano glacier
        north south east west northern southern eastern western northeast northwest southeast southwest central
    """,
    "ORG": """
        inc corp corporation co company ltd llc llp plc gmbh holdings group partners associates industries
        enterprises technologies systems solutions laboratories labs motors airlines airways railways bank bancorp
        insurance securities ventures firm startup retailer manufacturer subsidiary conglomerate brand
        ministry department agency bureau authority commission committee council parliament congress senate assembly
        administration cabinet tribunal police army navy corps regiment party coalition alliance union federation
        confederation association society organization organisation foundation institute institution charity
        university college academy school hospital museum orchestra band club fc team squad united rovers athletic
        newspaper magazine journal gazette herald tribune broadcaster network channel radio records studios press
    """,
    "MISC": """
        american british english french german italian spanish portuguese dutch belgian swiss swedish norwegian
        danish polish russian ukrainian greek turkish irish scottish welsh european african asian arab chinese
        japanese korean indian pakistani indonesian thai vietnamese australian canadian mexican brazilian cuban
        egyptian nigerian kenyan israeli palestinian iranian iraqi syrian saudi afghan latin roman soviet
        christian catholic protestant muslim islamic jewish hindu buddhist democrat democrats republican republicans
        cup championship championships olympics olympic tournament trophy prix marathon festival carnival expo
        award awards prize medal summit treaty accord protocol convention manifesto revolution war
        album film movie novel series episode sequel edition
    """,
}

FIRST_NAMES = """
    Aaron Abby Abdul Abigail Adam Adrian Ahmed Aidan Alan Albert Alex Alexander Alexandra Alexis Alfred Ali Alice
    Alicia Alison Allison Alyssa Amanda Amber Amelia Amy Ana Andre Andrea Andrew Andy Angela Angelina Ann Anna Anne
    Annie Anthony Antonio Ariana Arnold Arthur Ashley Barack Barbara Barry Becky Ben Benjamin Bernard Bernie Beth
    Betty Beverly Bill Billy Blake Bob Bobby Bonnie Boris Brad Bradley Brandon Brenda Brendan Brett Brian Britney
    Brittany Brooke Bruce Bruno Bryan Caitlin Caleb Calvin Cameron Carl Carla Carlos Carol Caroline Carolyn Carrie
    Casey Catherine Chad Charles Charlie Charlotte Cheryl Chloe Chris Christina Christine Christopher Chuck Cindy
    Claire Clara Cody Colin Connor Corey Courtney Craig Cynthia Dale Dan Dana Daniel Danielle Danny Darren Dave David
    Dean Debbie Deborah Demi Denise Dennis Derek Diana Diane Diego Dominic Don Donald Donna Doris Dorothy Doug Douglas
    Drew Duncan Dustin Dylan Ed Eddie Edward Elaine Eleanor Elena Eli Elizabeth Ella Ellen Ellie Elvis Emily Emma Eric
    Erica Erin Ethan Eugene Eva Evan Evelyn Fatima Fernando Fiona Frances Francis Frank Fred Gabriel Gareth Gary Gavin
    George Gerald Gina Glenn Gloria Gordon Grace Graham Greg Gregory Hannah Harold Harry Hassan Hayley Heather Heidi
    Helen Henry Hillary Holly Howard Hugh Ian Ibrahim Irene Isaac Isabel Isabella Ivan Jack Jackie Jacob Jacqueline
    Jake James Jamie Jane Janet Janice Jared Jasmine Jason Jay Jean Jeff Jeffrey Jen Jenna Jennifer Jenny Jeremy Jerry
    Jess Jesse Jessica Jesus Jill Jim Jimmy Joan Joanna Joe Joel Joey John Johnny Jon Jonathan Jordan Jorge Jose Joseph
    Josh Joshua Joyce Juan Judith Judy Julia Julian Julie Justin Kanye Karen Karl Kate Katherine Kathleen Kathryn Kathy
    Katie Katy Kayla Keith Kelly Ken Kenneth Kenny Kevin Kim Kimberly Kirk Kristen Kurt Kyle Kylie Lance Larry Laura
    Lauren Lawrence Leah Lee Leo Leon Leonard Leslie Lewis Liam Lily Linda Lindsay Lindsey Lisa Liz Logan Lori Louis
    Louise Lucas Lucy Luis Luke Lynn Maggie Malcolm Manuel Marc Marco Marcus Margaret Maria Mariah Marie Marilyn Mario
    Mark Martha Martin Mary Mason Matt Matthew Max Maya Meg Megan Mel Melanie Melissa Mia Michael Michelle Mick Miguel
    Mike Miley Miranda Mitch Mohamed Mohammed Molly Monica Morgan Muhammad Nancy Naomi Natalie Natasha Nate Nathan Neil
    Niall Nicholas Nick Nicki Nicola Nicole Nigel Nikki Nina Noah Norman Oliver Olivia Omar Oscar Owen Pablo Pam Pamela
    Pat Patricia Patrick Paul Paula Pedro Pete Peter Phil Philip Phillip Pierre Rachel Rafael Ralph Randy Ray Raymond
    Rebecca Ricardo Richard Rick Ricky Rita Rob Robbie Robert Roberto Robin Rodney Roger Ron Ronald Ronnie Rory Rose
    Ross Roy Ruby Russell Ruth Ryan Sally Sam Samantha Samuel Sandra Sara Sarah Scarlett Scott Sean Sebastian Selena
    Serena Sergio Seth Shane Shannon Sharon Shaun Shawn Sheila Shirley Simon Sofia Sophia Sophie Spencer Stacy Stan
    Stanley Stephanie Stephen Steve Steven Stuart Sue Susan Suzanne Tara Taylor Ted Teresa Terry Theresa Thomas Tiffany
    Tim Timothy Tina Toby Todd Tom Tommy Tony Tracy Travis Trevor Troy Tyler Valerie Vanessa Veronica Victor Victoria
    Vince Vincent Vladimir Walter Warren Wayne Wendy Whitney William Willie Zac Zach Zachary Zoe
"""
"""The post-editor's triggers for people."""
